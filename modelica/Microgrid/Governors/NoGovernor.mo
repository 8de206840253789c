within Microgrid.Governors;
model NoGovernor "A constant mechanical power"
  extends Interfaces.Governor(final isochronous = false);
equation
  Pm = Pref;
  loading = Pref;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "const", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<p>Pm = Pref</p>
<p>With no power to deliver, the machine is a synchronous condenser.</p>
</html>"));
end NoGovernor;
