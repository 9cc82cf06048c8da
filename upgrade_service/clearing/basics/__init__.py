"""What every rule needs: errors, limits, money, text and flight ids."""
