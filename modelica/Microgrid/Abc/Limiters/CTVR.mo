within Microgrid.Abc.Limiters;
model CTVR "Current trip, voltage reset"
  extends Interfaces.CurrentLimiter(latched(each fixed = true));
  parameter Units.Voltage Vreset(min = 0) = voltage/sqrt(3) "Reset level, rms of a phase"
    annotation(Dialog(group = "Limit"));
protected
  Interfaces.MeanSquare U(final f = fRms, final size = current, x = u)
    annotation(Placement(transformation(extent = {{-20, 10}, {20, 50}})));
  Interfaces.MeanSquare Vc(final f = fRms, final size = voltage, x = vc)
    annotation(Placement(transformation(extent = {{-20, -50}, {20, -10}})));
equation
  for k in 1:3 loop
    latched[k] = (U.square[k] > Itrip^2 or pre(latched[k])) and not Vc.square[k] > Vreset^2;
    ir[k] = if latched[k] then sqrt(2)*Ifault*cos(theta[k]) else u[k];
  end for;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -35}, {60, 35}}, textString = "CTVR", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
set    U &gt; Itrip
reset  Vc &gt; Vreset
ir = sqrt(2) Ifault cos(theta) while latched, and else u
</pre>
<p>Once the fault is cleared, the fixed current raises the voltage, which resets the latch.</p>
</html>"));
end CTVR;
