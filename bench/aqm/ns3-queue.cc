// One of ns-3's queue discs on a rate-limited link. It reads "NS FLOW BYTES" for each arrival, in order, and prints
// "FLOW DELAY_NS" for each packet that gets through. Usage: ns3-queue TYPE BITS_A_SECOND SEED [ATTRIBUTE=VALUE...]
#include <ns3/core-module.h>
#include <ns3/fq-codel-queue-disc.h>
#include <ns3/ipv4-queue-disc-item.h>
#include <ns3/udp-header.h>

#include <iostream>

using namespace ns3;

static Ptr<QueueDisc> queue;
static double rate;
static bool busy = false, ended = false;

static void send() {
  Ptr<QueueDiscItem> item = queue->Dequeue();
  busy = bool(item);
  // PIE's timer would run for ever.
  if (!busy && ended) Simulator::Stop();
  if (!busy) return;
  UdpHeader udp;
  item->GetPacket()->PeekHeader(udp);
  Time duration = NanoSeconds(std::llround(item->GetSize() * 8e9 / rate));
  std::cout << udp.GetSourcePort() << ' ' << (Simulator::Now() + duration - item->GetTimeStamp()).GetNanoSeconds() << '\n';
  Simulator::Schedule(duration, &send);
}

static void readNext();

static void arrive(uint16_t flow, uint32_t bytes) {
  UdpHeader udp;
  udp.SetSourcePort(flow);
  Ptr<Packet> packet = Create<Packet>(bytes - 28);
  packet->AddHeader(udp);
  Ipv4Header ip;
  ip.SetProtocol(17);
  ip.SetSource("192.0.2.1");
  ip.SetDestination("192.0.2.2");
  ip.SetPayloadSize(packet->GetSize());
  queue->Enqueue(Create<Ipv4QueueDiscItem>(packet, Address(), 0x0800, ip));
  readNext();
  if (!busy) send();
}

static void readNext() {
  uint64_t ns;
  uint16_t flow;
  uint32_t bytes;
  ended = !(std::cin >> ns >> flow >> bytes);
  if (!ended) Simulator::Schedule(NanoSeconds(ns) - Simulator::Now(), &arrive, flow, bytes);
}

int main(int argc, char** argv) {
  ObjectFactory factory(argv[1]);
  rate = std::stod(argv[2]);
  RngSeedManager::SetRun(std::stoi(argv[3]));
  for (int i = 4; i < argc; i++) {
    std::string setting = argv[i];
    size_t equals = setting.find('=');
    factory.Set(setting.substr(0, equals), StringValue(setting.substr(equals + 1)));
  }
  queue = factory.Create<QueueDisc>();
  if (Ptr<FqCoDelQueueDisc> fq = DynamicCast<FqCoDelQueueDisc>(queue)) fq->SetQuantum(1514);
  queue->Initialize();
  readNext();
  Simulator::Run();
  Simulator::Destroy();
}
