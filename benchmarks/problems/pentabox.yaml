# The massless planar two-loop five-point family, to rank 4. The benchmark fixes its kinematics:
# --set s12=1 --set s23=-3/7 --set s34=5/11 --set s45=7/13 --set s51=-11/17
name: PB
loop_momenta: [k, l]
external_momenta: [p1, p2, p3, p4]

propagators:
  - k^2
  - (k+p1)^2
  - (k+p1+p2)^2
  - (k+p1+p2+p3)^2
  - (l+p1+p2+p3)^2
  - (l+p1+p2+p3+p4)^2
  - l^2
  - (k-l)^2
  # numerators only
  - (k+p1+p2+p3+p4)^2
  - (l+p1)^2
  - (l+p1+p2)^2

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
  top: [1, 2, 3, 4, 5, 6, 7, 8]
  numerators: [0, 4]
  dots: [0, 0]
