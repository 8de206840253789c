within Microgrid.Abc.Limiters;
model CTCR "Current trip, current reset"
  extends Interfaces.CurrentLimiter(latched(each fixed = true));
  parameter Units.Current Ireset(min = 0) = 0.9*Itrip "Reset level, rms"
    annotation(Dialog(group = "Limit"));
protected
  Interfaces.MeanSquare U(final f = fRms, final size = current, x = u)
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
equation
  for k in 1:3 loop
    latched[k] = (U.square[k] > Itrip^2 or pre(latched[k])) and not U.square[k] < Ireset^2;
    ir[k] = if latched[k] then sqrt(2)*Ifault*cos(theta[k]) else u[k];
  end for;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -35}, {60, 35}}, textString = "CTCR", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
set    U &gt; Itrip
reset  U &lt; Ireset
ir = sqrt(2) Ifault cos(theta) while latched, and else u
</pre>
<p>The anti-wind-up holds u near the latched current, so the latch may never reset.</p>
</html>"));
end CTCR;
