within Microgrid;
package Constants "Numbers, and the design that defaults are scaled from (Pogaku, Prodanovic and Green, 2007)"
  extends Icons.Package;
  constant Real pi = 3.141592653589793;
  constant Units.Voltage designVoltage = 381.051177665153 "220 V a phase";
  constant Units.ApparentPower designRating = 10e3;
  constant Units.Frequency designFrequency = 50;
  constant Units.Power noBound = 1e15 "A bound that no power comes near";
  constant Real angleLeak(unit = "1/s") = 1e-6 "In a steady start, gives the source that the frame follows an angle of zero";
  annotation(
    Icon(graphics = {Text(extent = {{-70, -60}, {70, 60}}, textString = "pi", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p><a href=\"modelica://Microgrid.Interfaces.Rated\">Rated</a> scales defaults from the design values to any rating,
voltage and frequency.</p>
</html>"));
end Constants;
