"""Long statistical studies, each with a `make` target. The tests run quick versions."""
