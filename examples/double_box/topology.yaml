# The massless planar double box to rank 4, with both maskings: three days in hep-ph/0404258.
name: P
loop_momenta: [k, l]
external_momenta: [p1, p2, p3]
kinematics: {p1^2: 0, p2^2: 0, p3^2: 0, (p1+p2+p3)^2: 0, (p1+p2)^2: s, (p2+p3)^2: t}
propagators:
  - k^2
  - (k+p1)^2
  - (k+p1+p2)^2
  - (l+p1+p2)^2
  - (l+p1+p2+p3)^2
  - l^2
  - (k-l)^2
  - (k+p1+p2+p3)^2
  - (l+p1)^2
seeds: {top: [1, 2, 3, 4, 5, 6, 7], numerators: [0, 4], dots: [0, 0]}
masters:
  - P(1,0,0,1,0,0,1,0,0)
  - P(0,1,0,0,1,0,1,0,0)
  - P(1,0,1,1,0,1,0,0,0)
  - P(1,0,1,0,1,0,1,0,0)
  - P(1,1,1,0,1,0,1,0,0)
  - P(1,1,0,1,1,0,1,0,0)
  - P(1,1,1,1,1,1,1,0,0)
  - P(1,1,1,1,1,1,1,-1,0)
check_values:
  - {s: 1, t: -0.12, d: 3.3}
  - {s: -1.2, t: 12.2, d: 42}
max_length: 200
max_substitute: 100
