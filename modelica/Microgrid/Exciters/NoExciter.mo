within Microgrid.Exciters;
model NoExciter "A constant field voltage"
  extends Interfaces.Exciter(final idleError = idleField - 1);
equation
  Efd = Vref;
  annotation(
    Icon(graphics = {Text(extent = {{-80, -35}, {80, 25}}, textString = "const", textColor = {0, 0, 127})}),
    Documentation(info = "<html>
<p>Efd = Vref</p>
</html>"));
end NoExciter;
