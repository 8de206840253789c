within Microgrid.Abc.Limiters;
model VTVR "Voltage trip, voltage reset"
  extends Interfaces.VoltageTrip;
  parameter Units.Voltage hysteresis(min = 0) = 0 "How far under Vlimit it resets"
    annotation(Dialog(group = "Limit"));
equation
  for k in 1:3 loop
    latched[k] = Y.square[k] > (Vlimit - (if pre(latched[k]) then hysteresis else 0))^2;
  end for;
  annotation(
    Icon(graphics = {Text(extent = {{-60, -35}, {60, 35}}, textString = "VTVR", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
set    Y &gt; Vlimit
reset  Y &lt;= Vlimit - hysteresis
vi = sqrt(2) Vlimit cos(theta - phi) while latched, and else y
</pre>
<p>It needs no hysteresis, because two lags lie between the switch and the comparator.</p>
</html>"));
end VTVR;
