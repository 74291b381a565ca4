"""Sensors and robots that are made up, and the truth that they observe."""
