"""Trace dislocations by Burgers circuits: closed paths of bonds whose ideal vectors do not add up to zero.

The circuit is Frank's (Phil. Mag. 42, 809, 1951). As in the dislocation extraction algorithm (Stukowski and Albe,
Modelling Simul. Mater. Sci. Eng. 18, 085001, 2010), bonds are mapped to ideal lattice vectors, and circuits pass only
through "good" crystal, where that mapping succeeds. The lines themselves come from a tessellation; see `tessellation`.
`trace` calls the steps in order.
"""
