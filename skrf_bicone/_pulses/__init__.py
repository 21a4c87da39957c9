"""Waveforms in time: sent by an antenna, or received by it (docs/theory.md, "Pulses")."""
