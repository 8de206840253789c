within Microgrid.Abc.Limiters;
model VTCR "Voltage trip, current reset"
  extends Interfaces.VoltageTrip;
  parameter Units.Current Ireset(min = 0) = 0.9*Itrip "Reset level, rms"
    annotation(Dialog(group = "Limit"));
protected
  Interfaces.MeanSquare U(final f = fRms, final size = current, x = u)
    annotation(Placement(transformation(extent = {{-20, -50}, {20, -10}})));
equation
  for k in 1:3 loop
    latched[k] = (Y.square[k] > Vlimit^2 or pre(latched[k])) and not U.square[k] < Ireset^2;
  end for;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -35}, {60, 35}}, textString = "VTCR", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
set    Y &gt; Vlimit
reset  U &lt; Ireset
vi = sqrt(2) Vlimit cos(theta - phi) while latched, and else y
</pre>
<p>While it holds the bridge, nothing keeps the voltage loop from winding up.</p>
</html>"));
end VTCR;
