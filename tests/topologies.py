"""Topologies from text, and the massless box of the paper in both forms."""

from fractions import Fraction

from air.family.topology import Family
from air.formats.read.topology import build_topology
from air.formats.read.yaml_text import parse_yaml
from air.reduce.request import Request

FOUR_POINT = """\
external_momenta: [p1, p2, p3]
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, (p1+p2+p3)^2: 0, (p1+p2)^2: s, (p2+p3)^2: t}
"""
TWO_POINT = "external_momenta: [p]\nkinematics: {p^2: s}\n"

BOX = f"""\
name: B
loop_momenta: [k]
{FOUR_POINT}propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2]
"""

DOUBLE_BOX = f"""\
name: P
loop_momenta: [k, l]
{FOUR_POINT}propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (l+p1+p2)^2, (l+p1+p2+p3)^2, l^2, (k-l)^2,
  (k+p1+p2+p3)^2, (l+p1)^2]
"""

HEMISPHERE = """\
loop_momenta: [k, l]
external_momenta: [n, m]
kinematics: {n^2: 0, m^2: 0, n*m: 2}
propagators: [k^2, l^2, k*n-a, l*m-a, (k+l)*n, k*m, (k+l)^2]
cuts: [1, 2, 3, 4]
"""

# The listings of section 4 of hep-ph/0404258, with their line breaks.
MAPLE_BOX = """\
ibp_equations:= [
-nu3*B(nu1-1,nu2,nu3+1,nu4)-nu4*B(nu1-1,nu2,nu3,nu4+1)
-nu2*B(nu1-1,nu2+1,nu3,nu4)+nu3*s*B(nu1,nu2,nu3+1,nu4)
+(-nu3-nu2-2*nu1+d-nu4)*B(nu1,nu2,nu3,nu4),
nu4*t*B(nu1,nu2,nu3,nu4+1)-nu3*B(nu1,nu2-1,nu3+1,nu4)
+(d-2*nu2-nu3-nu1-nu4)*B(nu1,nu2,nu3,nu4)
-nu4*B(nu1,nu2-1,nu3,nu4+1)-nu1*B(nu1+1,nu2-1,nu3,nu4),
-nu1*B(nu1+1,nu2,nu3-1,nu4)+(-nu2+d-nu4-nu1-2*nu3)
*B(nu1,nu2,nu3,nu4)-nu4*B(nu1,nu2,nu3-1,nu4+1)
-nu2*B(nu1,nu2+1,nu3-1,nu4)+nu1*s*B(nu1+1,nu2,nu3,nu4),
-nu1*B(nu1+1,nu2,nu3,nu4-1)-nu2*B(nu1,nu2+1,nu3,nu4-1)
-nu3*B(nu1,nu2,nu3+1,nu4-1)+nu2*t*B(nu1,nu2+1,nu3,nu4)
+(-nu3+d-nu2-nu1-2*nu4)*B(nu1,nu2,nu3,nu4)
]:
ZERO_TOPOLOGIES:=[
ThetaF(nu1) + ThetaF(nu2) + ThetaF(nu3) +ThetaF(nu4) < 2,
ThetaF(nu1) +ThetaF(nu2) =0,
ThetaF(nu2) +ThetaF(nu3) =0,
ThetaF(nu3) +ThetaF(nu4) =0,
ThetaF(nu4) +ThetaF(nu1) =0,
NULL]:
MASTERS:=[]:
check_values:=[]:
MAXLENGTH:=1000:
MAXSIMPLIFY:=10^10:
MAPLEMAXSUB:=10^10:
VERBOSE:=FALSE:
"""


def topology_of(text: str, **fixed: int | Fraction) -> Request:
    values = {name: Fraction(value) for name, value in fixed.items()}
    return build_topology(parse_yaml(text, "topology.yaml"), values, "topology.yaml")


def family_of(text: str, **fixed: int | Fraction) -> Family:
    (family,) = topology_of(text, **fixed).families.values()
    return family
