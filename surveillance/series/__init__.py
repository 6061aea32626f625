"""Observations as aligned arrays: deaths, person-time and virus activity."""
