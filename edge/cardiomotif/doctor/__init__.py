"""Trying a bundle out: does it answer rightly here, how fast, and in how much memory?"""
