within Microgrid.Functions;
function pade "One polynomial of a Pade approximation of the exponential"
  extends Icons.Function;
  input Integer n "Its degree";
  input Integer m "The other polynomial's degree";
  input Real scale;
  output Real c[n + 1] "In rising powers";
algorithm
  c[1] := 1;
  for k in 1:n loop
    c[k + 1] := c[k]*scale*(n - k + 1)/((m + n - k + 1)*k);
  end for;
  annotation(Documentation(info = "<html>
<p>exp(scale x) is near the ratio of the polynomials in x with the coefficients <code>pade(n, m, scale)</code> and
<code>pade(m, n, -scale)</code>.</p>
</html>"));
end pade;
