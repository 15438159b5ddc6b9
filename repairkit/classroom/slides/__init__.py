"""Lecture slides, made from the chapters and the course plan."""
