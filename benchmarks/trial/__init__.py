"""The trial of the report: known truths, written as a plant would export them, and the score of its advice."""
