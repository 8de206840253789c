within Microgrid.Interfaces;
type Category = enumeration(
    none "It neither ceases nor trips",
    I "Essential needs of the bulk power system",
    II "All needs of the bulk power system",
    III "Also those of a distribution system with many such sources") "IEEE 1547's categories of ride-through"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.Controls.RideThrough\">RideThrough</a>.</p>
</html>"));
