within Microgrid;
package Protection "Relays, and the blocks that they are made of"
  extends Icons.Package;
  annotation(
    Icon(graphics = {Line(points = {{-60, 60}, {-50, 10}, {-25, -25}, {15, -42}, {65, -48}}, color = {0, 90, 160}, smooth = Smooth.Bezier)}),
    Documentation(info = "<html>
<p>A relay decides, and its variable <code>trip</code> is then positive. In a case, pyharness opens the devices that
the relay's key <code>trips</code> names. In a system that is drawn in Modelica, let <code>trip</code> work a switch.</p>
</html>"));
end Protection;
