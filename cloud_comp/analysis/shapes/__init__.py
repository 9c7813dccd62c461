"""The shape of each material: its outline, voids, sheets, tubes and motif."""
