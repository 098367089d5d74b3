"""A graph as a picture: its boxes, their places and the wires between. No Qt is needed."""
