within Microgrid;
package Units "SI types"
  extends Icons.Package;
  type Angle = Real(unit = "rad");
  type AngularVelocity = Real(unit = "rad/s", nominal = 300);
  type Frequency = Real(unit = "Hz");
  type Time = Real(unit = "s");
  type Voltage = Real(unit = "V");
  type Current = Real(unit = "A");
  type Power = Real(unit = "W");
  type ReactivePower = Real(unit = "var");
  type ApparentPower = Real(unit = "V.A");
  type Energy = Real(unit = "J");
  type Irradiance = Real(unit = "W/m2");
  type Resistance = Real(unit = "Ohm");
  type Inductance = Real(unit = "H");
  type Capacitance = Real(unit = "F");
  type PerUnit = Real(unit = "1");
  annotation(
    Icon(graphics = {Text(extent = {{-70, -60}, {70, 60}}, textString = "SI", textColor = {110, 110, 110})}),
    Documentation(info = "<html>
<p>Values are in SI units without prefixes.</p>
</html>"));
end Units;
