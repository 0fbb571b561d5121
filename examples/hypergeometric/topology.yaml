# Gauss's function with shifted parameters, F(i,j,k) = 2F1(a+i, b+j; c+k; z), from its contiguous relations.
# Any three of these are linearly related, so there are two masters.
templates:
  - (c+k-a-i)*F(i-1,j,k) + (2*(a+i)-c-k+(b+j-a-i)*z)*F(i,j,k) + (a+i)*(z-1)*F(i+1,j,k)
  - (c+k-b-j)*F(i,j-1,k) + (2*(b+j)-c-k+(a+i-b-j)*z)*F(i,j,k) + (b+j)*(z-1)*F(i,j+1,k)
  - (b+j-a-i)*F(i,j,k) + (a+i)*F(i+1,j,k) - (b+j)*F(i,j+1,k)
  - (c+k-a-i-1)*F(i,j,k) + (a+i)*F(i+1,j,k) - (c+k-1)*F(i,j,k-1)
  - (c+k)*(1-z)*F(i,j,k) - (c+k)*F(i-1,j,k) + (c+k-b-j)*z*F(i,j,k+1)
seeds: {numerators: [0, 2], dots: [0, 1]}
