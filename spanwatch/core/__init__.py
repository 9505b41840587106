"""What every floor uses: time, arrays, errors, bilingual text, units and parsing. It knows nothing of bridges."""
