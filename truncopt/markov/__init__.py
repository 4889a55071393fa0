"""What a vine implies: separation, conditional independences, and agreement of structures."""
