"""From files to recordings and motions."""
