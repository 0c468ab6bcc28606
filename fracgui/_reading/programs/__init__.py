"""MATLAB and Python programs, walked as syntax trees."""
