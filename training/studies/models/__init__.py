"""What a recipe can fit, and the int8 export."""
