// The peer of speed.mjs: CUBIC senders on one link with a drop-tail queue. It has two nodes, no routers and no measures,
// so it is ns-3 at its fastest. Usage: ns3-cubic FLOWS BITS_A_SECOND RTT_MS BUFFER_PACKETS SECONDS
#include <ns3/applications-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/point-to-point-module.h>
#include <ns3/traffic-control-helper.h>

#include <iostream>

using namespace ns3;

int main(int, char** argv) {
  const double seconds = std::stod(argv[5]);
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpCubic"));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1448));
  NodeContainer nodes(2);
  PointToPointHelper link;
  link.SetDeviceAttribute("DataRate", DataRateValue(std::stoull(argv[2])));
  link.SetChannelAttribute("Delay", TimeValue(MicroSeconds(500 * std::stoi(argv[3]))));
  link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue(std::string(argv[4]) + "p"));
  NetDeviceContainer devices = link.Install(nodes);
  InternetStackHelper().Install(nodes);
  InetSocketAddress server(Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices).GetAddress(1), 5001);
  TrafficControlHelper().Uninstall(devices);

  ApplicationContainer sink = PacketSinkHelper("ns3::TcpSocketFactory", server).Install(nodes.Get(1));
  BulkSendHelper sender("ns3::TcpSocketFactory", server);
  sender.SetAttribute("SendSize", UintegerValue(1448));
  for (int flow = 0; flow < std::stoi(argv[1]); flow++) sender.Install(nodes.Get(0));
  Simulator::Stop(Seconds(seconds));
  Simulator::Run();
  std::cout << uint64_t(DynamicCast<PacketSink>(sink.Get(0))->GetTotalRx() * 8 / seconds) << "\n";
  Simulator::Destroy();
}
