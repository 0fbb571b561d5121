# The massless three-loop four-point ladder, to rank 3. The benchmark fixes its kinematics:
# --set s=1 --set t=-3/7
name: T
loop_momenta: [k1, k2, k3]
external_momenta: [p1, p2, p3]

propagators:
  - k1^2
  - (k1+p1)^2
  - (k1+p1+p2)^2
  - k2^2
  - (k2+p1+p2)^2
  - k3^2
  - (k3+p1+p2)^2
  - (k3+p1+p2+p3)^2
  - (k1-k2)^2
  - (k2-k3)^2
  # numerators only
  - (k1+p1+p2+p3)^2
  - (k2+p1)^2
  - (k2+p1+p2+p3)^2
  - (k3+p1)^2
  - (k1-k3)^2

kinematics:
  p1^2: 0
  p2^2: 0
  p3^2: 0
  (p1+p2+p3)^2: 0
  (p1+p2)^2: s
  (p2+p3)^2: t

# The targets.
seeds:
  top: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  numerators: [0, 3]
  dots: [0, 0]
