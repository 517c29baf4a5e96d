"""A heart-sound model as one graph, for an app without Python.

These modules restate `cardiomotif.sound` in tensor operations, with its constants. Shapes are fixed, as TFLite wants:
the graph has room for the longest recording that is judged whole, and masks what a shorter one leaves empty. Export
compares the two, and writes nothing if they have drifted apart.
"""
