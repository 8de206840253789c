within Microgrid.Controls;
model ThresholdImpedance "A virtual impedance that grows with the current above a threshold"
  extends Interfaces.Rated;
  extends Icons.Block;
  parameter Units.PerUnit Ith(min = 1e-3) = 1.1 "Bridge current at which it begins, as a share of the rated current"
    annotation(Dialog(group = "Impedance"), __Microgrid_limit = "upper");
  parameter Units.PerUnit Kth(min = 0) = 1.5 "Impedance for each unit of current above Ith, both in per unit"
    annotation(Dialog(group = "Impedance"));
  parameter Units.PerUnit XRth(min = 0) = 0 "Ratio X/R of that impedance"
    annotation(Dialog(group = "Impedance"));
  Interfaces.RealInput il[2](each unit = "A") "Bridge current"
    annotation(Placement(transformation(extent = {{-10, -10}, {10, 10}}, rotation = 90, origin = {0, -110})));
  Interfaces.RealOutput drop[2](each unit = "V") "Voltage across it"
    annotation(Placement(transformation(extent = {{100, -10}, {120, 10}})));
  Units.Resistance Zth = Kth*max(Functions.length(il, current)/current - Ith, 0)*voltage/current "Magnitude of the impedance";
  Real limiting(unit = "1") = noEvent(if Zth > 0 then 1 else 0) "1 while the current is above the threshold, and else 0"
    annotation(__Microgrid_limiting = true);
equation
  drop = Zth*(il + XRth*Functions.j(il))/sqrt(1 + XRth^2);
  annotation(
    Icon(graphics = {
      Line(points = {{-60, -30}, {60, -30}}, color = {110, 110, 110}),
      Line(points = {{-60, -30}, {0, -30}, {55, 40}}, color = {0, 0, 127})}),
    Documentation(info = "<html>
<pre>
Zth  = Kth max(|il|/current - Ith, 0) voltage/current
drop = Zth il (1 + j XRth)/sqrt(1 + XRth^2)
</pre>
<p>The inverter takes <code>drop</code> from its voltage reference, so its loops stay closed. In per unit, a short circuit at
the capacitor draws the current I for which Kth (I - Ith) I = 1.</p>
<p>It is a resistor by default. At emt, the default inner loops are unstable in a short circuit near the port with XRth = 0.5.</p>
</html>"));
end ThresholdImpedance;
