"""Reconstructions that are stored before they are accepted, and outlive the service."""
