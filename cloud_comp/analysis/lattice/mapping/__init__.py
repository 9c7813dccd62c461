"""Site mapping: assign each atom to a site of a recovered crystal, and group the atoms into domains and grains."""
