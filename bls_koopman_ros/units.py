"""A number that the user gave with its unit."""


class Degrees(float):
    """An angle in degrees. It becomes radians once its signal is known to be an angle."""
