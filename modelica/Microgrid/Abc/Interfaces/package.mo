within Microgrid.Abc;
package Interfaces "The connector, the base classes and the meters of four-wire components"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Ellipse(extent = {{-40, -40}, {40, 40}}, lineColor = {0, 90, 160})}),
    Documentation(info = "<html>
<p>Extend one of these to write a four-wire component or a limiter.</p>
</html>"));
end Interfaces;
