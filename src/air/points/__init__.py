"""A trace read at numerical points: as residues, as fractions, or as functions of the symbols left out."""
