# The massless planar double box, to rank 4, as in hep-ph/0404258.
name: P
loop_momenta: [k, l]
external_momenta: [p1, p2, p3]

propagators:
  - k^2
  - (k+p1)^2
  - (k+p1+p2)^2
  - (l+p1+p2)^2
  - (l+p1+p2+p3)^2
  - l^2
  - (k-l)^2
  # numerators only
  - (k+p1+p2+p3)^2
  - (l+p1)^2

kinematics:
  p1^2: 0
  p2^2: 0
  p3^2: 0
  (p1+p2+p3)^2: 0
  (p1+p2)^2: s
  (p2+p3)^2: t

# The targets.
seeds:
  top: [1, 2, 3, 4, 5, 6, 7]
  numerators: [0, 4]
  dots: [0, 0]
