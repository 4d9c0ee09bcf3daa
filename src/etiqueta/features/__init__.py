"""From strings to integer columns, and the template language over them."""
