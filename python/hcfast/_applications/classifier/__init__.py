"""The parts of the higher-criticism classifier that do not depend on the engine."""
