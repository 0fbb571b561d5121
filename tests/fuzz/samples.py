"""Valid input for each reader, from which the fuzzer starts."""

BOX = """\
name: B
loop_momenta: [k]
external_momenta: [p1, p2, p3]
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, (p1+p2+p3)^2: 0, (p1+p2)^2: s, (p2+p3)^2: t}
propagators: [k^2, (k+p1)^2, (k+p1+p2)^2, (k+p1+p2+p3)^2]
seeds: {top: [1, 2, 3, 4], numerators: [0, 2], dots: [0, 1]}
"""

FAMILIES = """\
loop_momenta: [k]
external_momenta: [p1, p2, p3]
momentum_conservation: {p3: -p1-p2}
kinematics: {p1.p1: 0, p2**2: 0, p3^2: s}
fixed: {m: 1.5}
families:
  - {name: A, propagators: &lines [k^2 - m^2, (k+p1)^2, (k-p3)^2], cuts: [1]}
  - {name: X, parent: A, legs: {p1: p2, p2: p1}}
  - {name: S, propagators: [k^2 - M, 2*k*p1], zero_conditions: [theta(nu2) = 0]}
  - name: D
    propagators: [k^2, k^2 - M, (k+p1)^2]
    seeds: [{top: [[1, 2], [2, 3]], powers: [1, 3]}]
masters: [A(1,0,0), M1: s*A[2,0,1]]
relations: [X(1,0,1) = A(1,0,1)]
targets:
  - amplitude = M1/2 + (d-4)*D(1,1,-1) - S(1,1)
  - A 1 1 1
symmetries: no
"""

TEMPLATES = """\
templates:
  - (c-a)*F(a-1,b) + (2*a-c+(b-a)*z)*F(a,b) + a*(z-1)*F(a+1,b)
  - F(a+1,b) = (1 - b/a)*F(a,b) + b/a*F(a,b+1)
zero_conditions: [ThetaF(a) + theta(b-1) < 1, a + 2*b >= 9 or a == b]
check_values: [{c: 1e1, z: -0.12}]
max_length: 10^2
verbose: true
"""

MAPLE = """\
ibp_equations:= [ # the bubble
(d-2*nu1-nu2)*G(nu1,nu2)-nu2*G(nu1-1,nu2+1)
+nu2*s*G(nu1,nu2+1),
(d-nu1-2*nu2)*G(nu1,nu2)-nu1*G(nu1+1,nu2-1)+nu1*s*G(nu1+1,nu2)]:
ZERO_TOPOLOGIES:=[ThetaF(nu1) + ThetaF(nu2) < 2, NULL]:
MASTERS:=[G(1,1)]: check_values:=[[s=1,d=3.3]]:
MAXLENGTH:=10^10: VERBOSE:=FALSE:
SEEDGEN("seeds.map", [1, 2], [2, 2], [0, 1], [0, 1]);
"""

FIRE = """\
Get["FIRE6.m"]; (* a triangle *)
Internal = {k}; External = {p1, p2};
Propagators = {-k^2 + m^2, -(k + p1)^2, -(k - p2)^2};
Replacements = {p1^2 -> 0, p2^2 -> 0, p1 p2 -> s/2};
RESTRICTIONS = {{-1, 0, 0}};
PrepareIBP[]; Prepare[AutoDetectRestrictions -> True, PositiveIndices -> 3];
"""

KIRA = """\
integralfamilies:
  - name: "T"
    loop_momenta: [k]
    top_level_sectors: [b111]
    propagators:
      - ["k", "m2"]
      - ["(k+p1)^2", 0]
      - {bilinear: [["k", "p2"], 0]}
    cut_propagators: [1]
====
kinematics:
  incoming_momenta: [p1, p2]
  outgoing_momenta: [p3]
  momentum_conservation: [p3, p1+p2]
  kinematic_invariants: [[s, 2], [m2, 2]]
  scalarproduct_rules: [[[p1, p1], 0], [[p2, p2], 0], [[p1+p2, p1+p2], s]]
  symbol_to_replace_by_one: m2
====
jobs:
  - reduce_sectors:
      reduce: [{topologies: [T], sectors: [7], r: 4, s: 1}]
      select_integrals:
        select_mandatory_list: [[T, list]]
        select_mandatory_recursively: [{topologies: [T], sectors: [3], r: 3, s: 1, d: 1}]
      preferred_masters: list
====
T[1,1,0]
T[2,1,0]
"""

SAMPLES = {
    "topology": [BOX, FAMILIES, TEMPLATES, MAPLE, FIRE],
    "kira": [KIRA],
    "targets": [
        "B(1,0,1,0);\nB 1 -4 1 1  # rank 4\n1,1,1,1\nsum = s*B(2,0,1,0)\n + Nc/2*B(1,1,1,1)\n",
        "{{1, {1, 0, 1, 0}}, G[1, {1, 1, 1, 0}], B[1, 1,\n 1, 1]} (* FIRE *)\n",
        "Symbols s;\n* FORM\nLocal amp = B(1,1,1,1)*den(s)\n - 2*INT(B,2,0,1,0);\n.end\n",
    ],
    "integral": ["B(1,-4,1,1)", "B 1 -4 1 1", "{2,{1,0,1}}"],
    "expression": ["(d*t-3*t+s^2)/(2*s^2*(d-4))", "1.5e3*s**-2 - (t + .5)^(1+2)"],
    "result": ["B(1,-1,1,0) =\n+ (-s/2)*B(1,0,1,0)\n+ ((d*t-3*t+1)/(s*(d-4)))*B(0,1,0,1)\n"],
    "record": ['{"program": "air", "format": 1, "topology": {}}'],
}
