"""A whole vine copula: its matrix, its density, and the Rosenblatt transform with its inverse."""
