"""The trunk's range of motion: bending and twisting as far as it goes."""
