# The massless one-loop box, to rank 10: the example of Anastasiou and Lazopoulos, hep-ph/0404258.
name: B
loop_momenta: [k]
external_momenta: [p1, p2, p3]

propagators:
  - k^2
  - (k+p1)^2
  - (k+p1+p2)^2
  - (k+p1+p2+p3)^2

kinematics:
  p1^2: 0
  p2^2: 0
  p3^2: 0
  (p1+p2+p3)^2: 0
  (p1+p2)^2: s
  (p2+p3)^2: t

# The targets.
seeds:
  top: [1, 2, 3, 4]
  numerators: [0, 10]
  dots: [0, 0]
