"""Printing signals as paper ECGs, and photographing them."""

from cardiomotif_train.paper.simulators.camera import Camera
from cardiomotif_train.paper.simulators.pages import print_page, simulate_photo
from cardiomotif_train.paper.simulators.styles import Style

__all__ = ["Camera", "Style", "print_page", "simulate_photo"]
