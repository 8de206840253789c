within Microgrid.Abc.Interfaces;
function reactivePower "Instantaneous reactive power of three phases"
  extends Icons.Function;
  input Units.Voltage v[3];
  input Units.Current i[3];
  output Units.ReactivePower q;
algorithm
  q := ((v[2] - v[3])*i[1] + (v[3] - v[1])*i[2] + (v[1] - v[2])*i[3])/sqrt(3);
  annotation(Inline = true);
end reactivePower;
