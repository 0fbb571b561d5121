# A one-loop box of equal masses, with up to six dots and numerators. Problem box1l of Vitaly Magerya's
# github.com/magv/ibp-benchmark.
name: F
loop_momenta: [l]
external_momenta: [p1, p2, p3]

propagators:
  - l^2 - m2
  - (l+p1)^2 - m2
  - (l+p1+p2)^2 - m2
  - (l-p3)^2 - m2

kinematics:
  p1*p1: 0
  p2*p2: 0
  p3*p3: 0
  p1*p2: s12/2
  p1*p3: -s12/2-s23/2
  p2*p3: s23/2

# The targets.
seeds:
  top: [1, 2, 3, 4]
  numerators: [0, 6]
  dots: [0, 6]
