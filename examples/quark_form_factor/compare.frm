* Subtracts the published bare form factor (Gehrmann, Huber and Maitre, hep-ph/0507061) from the numerical one,
* which is at s = -1, with a factor exp(eps*EulerGamma) for each loop. What is below its last digit is dropped.
#-
Off Statistics;
Symbols eps,CF,CA,nf,z2,z3,bare;

Local Result = bare;
#include- values.h
.sort

Local Difference = Result
  - CF^2*(2/eps^4 + 6/eps^3 + (41/2 - 2*z2)/eps^2 + (221/4 - 64/3*z3)/eps
      + 1151/8 + 17/2*z2 - 58*z3 - 13*z2^2)
  - CF*CA*(-11/6/eps^3 + (z2 - 83/9)/eps^2 + (13*z3 - 11/6*z2 - 4129/108)/eps
      - 89173/648 - 119/9*z2 + 467/9*z3 + 44/5*z2^2)
  - CF*nf*(1/3/eps^3 + 14/9/eps^2 + (353/54 + z2/3)/eps + 7541/324 + 14/9*z2 - 26/9*z3);
id z2 = 16449340668/10^10;
id z3 = 12020569032/10^10;
.sort
if (expression(Difference) && coefficient < 1/10000 && coefficient > -1/10000) Discard;
Bracket CF,CA,nf,eps;
Print;
.end
