# The massless one-loop pentagon, to rank 5, as in hep-ph/0404258.
name: V
loop_momenta: [k]
external_momenta: [p1, p2, p3, p4]

propagators:
  - k^2
  - (k+p1)^2
  - (k+p1+p2)^2
  - (k+p1+p2+p3)^2
  - (k+p1+p2+p3+p4)^2

kinematics:
  p1^2: 0
  p2^2: 0
  p3^2: 0
  p4^2: 0
  (p1+p2+p3+p4)^2: 0
  (p1+p2)^2: s12
  (p2+p3)^2: s23
  (p3+p4)^2: s34
  (p1+p2+p3)^2: s45
  (p2+p3+p4)^2: s51

# The targets.
seeds:
  top: [1, 2, 3, 4, 5]
  numerators: [0, 5]
  dots: [0, 0]
